"""The frozen code by which earlier releases addressed their runs.

Only offline reruns import it. It keeps the meshers' refusals, since a tuner stepped round them.
Any change to the bytes that it makes loses runs that users have stored.
"""
