"""The tables beside a plant that say what it is to do now: orders, schedule and machine state."""
