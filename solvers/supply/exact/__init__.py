"""What the two exact methods are made of."""
