"""Balances, weight handlers, climate stations and the centre-of-gravity device."""
