"""The statistical baseline models of daily temperature."""
