"""Mathematics on plain arrays. Nothing here knows of studies, variables or searches."""
