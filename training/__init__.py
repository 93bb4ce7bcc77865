"""Commands that remake the weights in ``coverid_core/models``. Not part of the package."""
