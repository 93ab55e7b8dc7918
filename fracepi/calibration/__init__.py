"""Reading surveillance series, fitting scenarios to them and scoring forecasts."""
