package codec

import (
	"slices"
	"strings"
)

// Describe names the codecs and then the entropy stages of a stored chunk,
// each once, as in "delta+packed+huff0". It says "unreadable" if it cannot.
// The tests of stored formats, also in other packages, learn from it which codecs they cover.
func Describe(stored []byte) string {
	root, err := new(parser).parse(stored)
	if err != nil {
		return "unreadable"
	}
	var codecs, stages []string
	add := func(names *[]string, name string) {
		if !slices.Contains(*names, name) {
			*names = append(*names, name)
		}
	}
	var visit func(n *node)
	visit = func(n *node) {
		if n.codec != codecConstant || n == root { // below the root it stands for nothing stored
			add(&codecs, n.codec.String())
		}
		for _, p := range append([]payload{n.payload}, n.payload.planes...) {
			if p.stage != stageRaw {
				add(&stages, stageNames[p.stage])
			}
		}
		for i := range n.children {
			visit(&n.children[i])
		}
	}
	visit(root)
	return strings.Join(append(codecs, stages...), "+")
}
