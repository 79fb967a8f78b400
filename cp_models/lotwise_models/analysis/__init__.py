"""What is done with schedules besides searching for them."""
