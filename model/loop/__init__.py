"""Loop ATC/TD: ID tables rebuilt from polls, roll calls and replies."""
