"""When each check meets each of its qubits."""
