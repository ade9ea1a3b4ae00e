"""What every layer needs: errors, limits, files, progress, tasks and compilation."""
