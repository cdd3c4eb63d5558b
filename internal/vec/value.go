package vec

// AppendValue appends a Go value that suits v's type, or a NULL for nil. It is
// for the few rows that describe the daemon. An array comes as []any.
func (v *Vector) AppendValue(value any) {
	switch x := value.(type) {
	case string:
		v.AppendString(x)
	case bool:
		v.AppendBool(x)
	case int:
		v.AppendInt(int64(x))
	case int64:
		v.AppendInt(x)
	case float64:
		v.AppendFloat(x)
	case Span:
		v.AppendWide(x.Pack())
	case []any:
		elements := New(v.Type.ElemType())
		for _, element := range x {
			elements.AppendValue(element)
		}
		v.AppendArray(elements)
	default:
		v.AppendNulls(1)
	}
}

// AppendArray appends a row that is the array of all rows of elements.
func (v *Vector) AppendArray(elements *Vector) {
	for i := range elements.Len {
		v.Bytes = AppendElement(v.Bytes, elements, i)
	}
	v.EndBytes()
}
