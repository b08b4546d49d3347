"""The statistics: bounds, trend, growth, lifetimes, capability and the alarms. They work on plain numbers."""
