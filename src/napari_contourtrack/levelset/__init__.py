"""The mathematics of level sets. Throughout the project a level set is positive inside."""
