"""From goals to a layout: phases, layout design and direct optimisation."""
