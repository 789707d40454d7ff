"""Events across bulletins, duplicate picks and loose picks."""
