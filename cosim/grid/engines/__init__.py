"""The AC power flows that stand for the real grid."""
