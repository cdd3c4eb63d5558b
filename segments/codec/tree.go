package codec

import "encoding/binary"

// A node is one codec of a parsed chunk. It aliases the chunk's bytes.
type node struct {
	codec    codec
	args     [4]int64
	payload  payload
	children []node
	size     int // bytes, with the children's
}

// A payload is size bytes, held in data as the stage says.
type payload struct {
	stage  stage
	size   int
	data   []byte
	planes []payload // instead of data, for stagePlanes
}

// A parser checks a chunk's grammar and limits, but not its meaning. After
// its first error it reads zeros.
type parser struct {
	rest     []byte
	size     uint64 // of the chunk
	promised uint64 // nodes below the root so far
	err      error
	nodes    stack[node]
	planes   stack[payload]
}

// parse returns the root of a chunk's tree, valid until the next call.
func (p *parser) parse(chunk []byte) (*node, error) {
	p.rest, p.size, p.promised, p.err = chunk, uint64(len(chunk)), 0, nil
	p.nodes.release(0)
	p.planes.release(0)
	root := &p.nodes.take(1)[0]
	p.node(root, 1)
	if len(p.rest) != 0 {
		p.fail(damaged("%d bytes follow the chunk's end", len(p.rest)))
	}
	return root, p.err
}

func (p *parser) node(n *node, depth int) {
	before := len(p.rest)
	*n = node{codec: codec(p.byte())}
	shape := &shapes[n.codec]
	switch {
	case p.err != nil:
		return
	case shape.name == "":
		p.fail(unknown("codec", byte(n.codec)))
		return
	}
	for i := range shape.args {
		n.args[i] = unzigzag(p.uvarint())
	}
	if shape.payload {
		n.payload = p.payload(true)
	}
	children := uint64(shape.children)
	if shape.children == counted {
		children = uint64(n.args[0])
	}
	if p.promised += min(children, maxNodes); depth > maxDepth || p.promised >= maxNodes {
		p.fail(damaged("the chunk has too many codecs"))
	} else if p.promised > p.size {
		p.fail(damaged("the chunk is cut short"))
	}
	if p.err != nil {
		return
	}
	n.children = p.nodes.take(int(children))
	for i := range n.children {
		p.node(&n.children[i], depth+1)
	}
	n.size = before - len(p.rest)
}

func (p *parser) payload(maySplit bool) payload {
	s := stage(p.byte())
	switch {
	case s == stageRaw:
		data := p.bytes(p.uvarint())
		return payload{size: len(data), data: data}
	case s == stagePlanes && maySplit:
		return p.splitPayload()
	case s == stagePlanes:
		p.fail(damaged("a byte plane is split again"))
	case int(s) < len(stageNames):
		size := p.uvarint()
		data := p.bytes(p.uvarint())
		if size <= maxExpansion*uint64(len(data)) && size <= maxPayload {
			return payload{stage: s, size: int(size), data: data}
		}
		p.fail(damaged("%d bytes of %s claim to hold %d", len(data), stageNames[s], size))
	default:
		p.fail(unknown("entropy stage", byte(s)))
	}
	return payload{}
}

func (p *parser) splitPayload() payload {
	count := int(p.byte())
	if count < 2 || count > 8 {
		p.fail(damaged("a payload has %d byte planes", count))
		return payload{}
	}
	planes := p.planes.take(count)
	for i := range planes {
		if planes[i] = p.payload(false); planes[i].size != planes[0].size {
			p.fail(damaged("byte planes differ in size"))
		}
	}
	return payload{stage: stagePlanes, size: count * planes[0].size, planes: planes}
}

func (p *parser) byte() byte {
	if b := p.bytes(1); len(b) == 1 {
		return b[0]
	}
	return 0
}

func (p *parser) bytes(n uint64) []byte {
	if n > uint64(len(p.rest)) {
		p.fail(damaged("the chunk is cut short"))
		return nil
	}
	b := p.rest[:n:n]
	p.rest = p.rest[n:]
	return b
}

func (p *parser) uvarint() uint64 {
	x, n := binary.Uvarint(p.rest)
	if n <= 0 {
		p.fail(damaged("the chunk has a broken varint"))
		return 0
	}
	p.rest = p.rest[n:]
	return x
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.rest, p.err = nil, err
	}
}

func zigzag(x int64) uint64 { return uint64(x<<1 ^ x>>63) }

func unzigzag(x uint64) int64 { return int64(x>>1) ^ -int64(x&1) }
