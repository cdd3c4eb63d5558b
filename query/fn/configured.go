package fn

import "github.com/ingestd/ingestd/internal/vec"

// configured is for functions of one subject whose other arguments are
// settings, such as a pattern or a unit. build makes a kernel of the subject
// alone, and is called again only when the settings change.
func configured(subject int, build func(settings *row) (Kernel, error)) body {
	return func(c *call) Kernel {
		k := &configurable{subject: subject, build: build, settings: newRow(c), last: make([]vec.Vector, len(c.Args))}
		return k.run
	}
}

type configurable struct {
	subject  int
	build    func(*row) (Kernel, error)
	settings *row
	last     []vec.Vector // the settings that kernel was built for
	kernel   Kernel
	partial  vec.Vector
}

func (k *configurable) run(out *vec.Vector, args []*vec.Vector, n int) error {
	varies := false
	for i, arg := range args {
		varies = varies || i != k.subject && !arg.IsConstant()
	}
	var hi int
	for lo := 0; lo < n; lo = hi {
		if err := k.configure(args, lo); err != nil {
			return err
		}
		if !varies {
			return k.kernel(out, args[k.subject:k.subject+1], n)
		}
		for hi = lo + 1; hi < n && k.suits(args, hi); {
			hi++
		}
		part := args[k.subject].Slice(lo, hi)
		k.partial.Reset(out.Type)
		if err := k.kernel(&k.partial, []*vec.Vector{&part}, hi-lo); err != nil {
			return err
		}
		out.AppendRange(&k.partial, 0, hi-lo)
		if err := k.settings.env.checkLength(out, 0); err != nil {
			return err
		}
	}
	return nil
}

func (k *configurable) suits(args []*vec.Vector, row int) bool {
	for i, arg := range args {
		if i == k.subject {
			continue
		}
		flat, at := arg.At(row)
		// A month and 30 days compare as equal, but are different settings.
		if vec.Compare(flat, at, &k.last[i], 0) != 0 || flat.Type.Kind == vec.Interval && flat.Wides[at] != k.last[i].Wides[0] {
			return false
		}
	}
	return true
}

func (k *configurable) configure(args []*vec.Vector, row int) error {
	if k.kernel != nil && k.suits(args, row) {
		return nil
	}
	k.settings.seek(args, row)
	kernel, err := k.build(k.settings)
	if err != nil {
		return err
	}
	k.kernel = kernel
	for i, arg := range args {
		k.last[i].Reset(arg.Type)
		k.last[i].AppendRow(arg, row)
	}
	return nil
}
