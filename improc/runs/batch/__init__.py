"""What a batch needs beside the engine: its inputs, a plan of its outputs, and a record to carry on from."""
