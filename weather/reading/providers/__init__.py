"""All that is particular to a provider of weather data, written as profiles for the one reader."""
