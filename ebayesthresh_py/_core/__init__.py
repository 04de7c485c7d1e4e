"""What every method needs. The files here check input and keep its labels."""
