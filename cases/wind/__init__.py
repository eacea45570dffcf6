"""Records of hourly wind speed: their data and their reader."""
