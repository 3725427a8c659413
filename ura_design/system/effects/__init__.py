"""The physical effects. Each has one record, and `Scenario` is composed of them."""
