"""`jellyroll view`: the fields of a results folder in a PyVista window.

series  which fields the folder's VTK files hold, and at which times
window  the window, with its cutting plane and its time
"""
