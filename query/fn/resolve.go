package fn

import (
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

func resolve(name string, _ []Arg, _ Env) (*Func, error) {
	return nil, fault.UnknownFunction.Errorf("function %s does not exist", name)
}

func cast(from, to vec.Type, _ CastContext, _ Env) (*Func, error) {
	return nil, fault.CannotCast.Errorf("cannot cast %s to %s", from, to)
}

func commonType(types []vec.Type) (vec.Type, error) {
	common := vec.Unknown.Type()
	for _, t := range types {
		if common.Kind == vec.Unknown {
			common = t
		} else if t.Kind != vec.Unknown && t != common {
			return common, fault.TypeMismatch.Errorf("types %s and %s cannot be matched", common, t)
		}
	}
	if common.Kind == vec.Unknown {
		return vec.Text.Type(), nil
	}
	return common, nil
}

func names() []string { return nil }
