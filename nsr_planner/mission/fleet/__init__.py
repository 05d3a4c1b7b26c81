"""What the planners of a fleet tell one another. docs/fleet.md describes how they agree."""
