"""The frozen mesher and XML writer by which earlier releases addressed their runs.

Only offline reruns import it. It keeps the mesher's refusals, since a tuner stepped round them.
Change nothing here: any change to the bytes loses runs that users have stored.
"""
