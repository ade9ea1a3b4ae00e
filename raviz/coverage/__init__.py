"""What the beam must do: zones, masks, the satellite's view and the figures of merit."""
