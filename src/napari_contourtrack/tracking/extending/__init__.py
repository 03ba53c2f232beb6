"""Go on with a project on the frames that its stack has gained."""
