"""Wind for adequacy studies. Start at `farm.wind_farm`, which turns a record into supply."""
