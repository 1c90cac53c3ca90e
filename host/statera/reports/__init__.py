"""Reports, spreadsheets and certificates, all from one Calibration."""
