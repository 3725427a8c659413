"""What is designed, as plain descriptions that the models and the simulator share."""
