package parquetrows

import (
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
)

// shape says how a node is spelled in JSON.
type shape uint8

const (
	plain   shape = iota // a leaf's value, or an object of the children
	wrapper              // its only child
	entries              // a repeated key and value, as one object
)

// node is a field of the schema.
type node struct {
	name     string
	repeated bool
	// The node is there in entries whose definition level is at least defined,
	// and goes on in those whose repetition level is repeats.
	defined, repeats uint8

	shape    shape
	children []*node
	leaf     *leaf
	leaves   []*leaf // at or below it; never empty
}

const maxDepth = 64

func (f *File) readSchema() error {
	elements := []format.SchemaElement(f.meta.Schema)
	if len(elements) == 0 {
		return errors.New("it has no schema")
	}
	if len(elements) > 8*catalog.MaxColumns {
		return fault.LimitExceeded.Errorf("the Parquet schema has more than %d fields", 8*catalog.MaxColumns)
	}
	root, rest := new(node), elements[1:]
	if err := f.readChildren(root, &elements[0], &rest, "", 0); err != nil {
		return err
	}
	if len(rest) != 0 {
		return errors.New("the schema has fields outside its root")
	}
	f.leaves = root.leaves
	f.flatten(root, "")
	return nil
}

// readChildren takes a group's fields from the start of rest.
func (f *File) readChildren(parent *node, group *format.SchemaElement, rest *[]format.SchemaElement, prefix string, depth int) error {
	for range group.NumChildren.V {
		if len(*rest) == 0 {
			return errors.New("the schema is cut short")
		}
		e := &(*rest)[0]
		*rest = (*rest)[1:]
		path := prefix + e.Name
		if depth == maxDepth || len(path) > 2*catalog.MaxNameBytes {
			return fault.LimitExceeded.Errorf("the Parquet field %.80q is nested too deeply, or its name is too long", path)
		}
		n := &node{name: e.Name, repeated: e.RepetitionType.V == format.Repeated, defined: parent.defined, repeats: parent.repeats}
		if e.RepetitionType.V != format.Required {
			n.defined++
		}
		if n.repeated {
			n.repeats++
		}
		if err := f.readNode(n, e, rest, path, depth); err != nil {
			return err
		}
		parent.children, parent.leaves = append(parent.children, n), append(parent.leaves, n.leaves...)
	}
	return nil
}

func (f *File) readNode(n *node, e *format.SchemaElement, rest *[]format.SchemaElement, path string, depth int) (err error) {
	if _, isVariant := e.LogicalType.Value.(*format.VariantType); isVariant {
		return fault.Unsupported.Errorf("the Parquet type VARIANT, of %.80q, is not supported", path)
	}
	if e.NumChildren.V > 0 {
		if err := f.readChildren(n, e, rest, path+".", depth+1); err != nil {
			return err
		}
		n.findShape(e)
		return nil
	}
	if n.leaf, err = newLeaf(e, path, n); err != nil {
		return fmt.Errorf("column %.80q: %w", path, err)
	}
	n.leaves = []*leaf{n.leaf}
	return nil
}

// findShape recognises lists and maps, also in the forms of older writers.
func (n *node) findShape(e *format.SchemaElement) {
	inner := n.children[0]
	if len(n.children) != 1 || !inner.repeated {
		return
	}
	_, isList := e.LogicalType.Value.(*format.ListType)
	_, isMap := e.LogicalType.Value.(*format.MapType)
	switch converted, ok := e.ConvertedType.Get(); {
	case isList || ok && converted == deprecated.List:
		n.shape = wrapper
		if len(inner.children) == 1 && !inner.children[0].repeated && inner.name != "array" && inner.name != n.name+"_tuple" {
			inner.shape = wrapper
		}
	case isMap || ok && (converted == deprecated.Map || converted == deprecated.MapKeyValue):
		if n.shape = wrapper; len(inner.children) == 2 && inner.children[0].leaf != nil && !inner.children[0].repeated {
			inner.shape = entries
		}
	}
}

func (f *File) flatten(group *node, prefix string) {
	for _, n := range group.children {
		if n.leaf == nil && n.shape == plain && !n.repeated {
			f.flatten(n, prefix+n.name+".")
		} else {
			f.columns = append(f.columns, column{name: prefix + n.name, node: n})
		}
	}
}
