"""What both ends of the link know: the pilots and the modem."""
