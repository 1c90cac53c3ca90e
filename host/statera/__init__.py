"""Statera: mass calibration, from ADC count to certificate."""
