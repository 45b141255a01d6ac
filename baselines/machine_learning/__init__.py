"""General-purpose regressors as forecasters of rainfall or daily temperature."""
