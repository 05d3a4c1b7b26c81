"""What the planners of a fleet tell one another. docs/sorties.md describes how they agree."""
