package vec

// Capacity returns the bytes that a Flat vector has allocated.
func (v *Vector) Capacity() int {
	return cap(v.Nulls) + cap(v.Bools) + cap(v.Bytes) + 4*cap(v.Offsets) + 8*(cap(v.Ints)+cap(v.Floats)) + 16*cap(v.Wides)
}
