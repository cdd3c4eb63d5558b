package sql

import "reflect"

// Alike reports whether two parts of a statement are written the same, apart
// from their positions, spacing and the case of keywords.
func Alike(a, b Node) bool { return alike(reflect.ValueOf(a), reflect.ValueOf(b)) }

var posType = reflect.TypeFor[Pos]()

func alike(a, b reflect.Value) bool {
	if !a.IsValid() || !b.IsValid() || a.Type() != b.Type() {
		return !a.IsValid() && !b.IsValid()
	}
	switch a.Kind() {
	case reflect.Pointer, reflect.Interface:
		return alike(a.Elem(), b.Elem())
	case reflect.Slice:
		return a.Len() == b.Len() && allAlike(a.Len(), a.Index, b.Index)
	case reflect.Struct:
		// What another package has put into the tree is not text.
		return a.Type().PkgPath() == posType.PkgPath() && allAlike(a.NumField(), a.Field, b.Field)
	default:
		return a.Type() == posType || a.Comparable() && a.Equal(b)
	}
}

func allAlike(n int, a, b func(int) reflect.Value) bool {
	for i := range n {
		if !alike(a(i), b(i)) {
			return false
		}
	}
	return true
}
