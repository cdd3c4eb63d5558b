package codec

import (
	"slices"
	"sync"

	"github.com/klauspost/compress/huff0"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// Inflate appends the light form of a stored chunk to dst.
func (d *Decoder) Inflate(dst, stored []byte) (light []byte, err error) {
	root, err := d.parser.parse(stored)
	if err != nil {
		return dst, err
	}
	if light, err = d.inflateNode(dst, root); err != nil {
		return dst, err
	}
	return light, nil
}

func (d *Decoder) inflateNode(dst []byte, n *node) (_ []byte, err error) {
	switch n.codec {
	case codecIPv4:
		return d.inflateIPv4(dst, n)
	case codecProse:
		return d.inflateProse(dst, n)
	case codecTemplate:
		return d.inflateTemplate(dst, n)
	}
	shape := &shapes[n.codec]
	dst = appendNode(dst, n.codec, n.args[:shape.args]...)
	if shape.payload {
		dst, err = d.inflatePayload(appendRawHeader(dst, n.payload.size), &n.payload)
	}
	for i := 0; i < len(n.children) && err == nil; i++ {
		dst, err = d.inflateNode(dst, &n.children[i])
	}
	return dst, err
}

var zstdDecoder = sync.OnceValue(func() *zstd.Decoder {
	return must(zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecodeAllCapLimit(true)))
})

// inflatePayload appends the bytes that p stands for.
func (d *Decoder) inflatePayload(dst []byte, p *payload) ([]byte, error) {
	const slack = 32 // lets zstd copy in whole words
	dst = slices.Grow(dst, p.size+slack)
	out := dst[len(dst) : len(dst)+p.size : len(dst)+p.size+slack]
	size, err := p.size, error(nil)
	switch p.stage {
	case stageRaw:
		copy(out, p.data)
	case stagePlanes:
		return dst[:len(dst)+size], d.joinPlanes(out, p.planes)
	case stageHuff0:
		size, err = d.inflateHuff0(out, p.data)
	case stageZstd:
		var decoded []byte
		decoded, err = zstdDecoder().DecodeAll(p.data, out[:0])
		size = len(decoded)
		copy(out, decoded) // costs nothing unless zstd has moved to other memory
	case stageLZ4:
		size, err = lz4.UncompressBlock(p.data, out)
	}
	if err != nil {
		return dst, damaged("%s: %w", stageNames[p.stage], err)
	}
	if size != p.size {
		return dst, damaged("%s gives %d bytes instead of %d", stageNames[p.stage], size, p.size)
	}
	return dst[:len(dst)+size], nil
}

func (d *Decoder) inflateHuff0(out, data []byte) (int, error) {
	if len(out) < minPayload || len(out) > huff0.BlockSizeMax {
		return 0, damaged("no block has %d bytes", len(out))
	}
	table, streams, err := huff0.ReadTable(data, d.huff)
	if err != nil {
		return 0, err
	}
	d.huff = table
	out, err = table.Decoder().Decompress4X(out[:0:len(out)], streams)
	return len(out), err
}

func (d *Decoder) joinPlanes(out []byte, planes []payload) (err error) {
	for b := range planes {
		if d.plane, err = d.inflatePayload(d.plane[:0], &planes[b]); err != nil {
			return err
		}
		for i, x := range d.plane {
			out[i*len(planes)+b] = x
		}
	}
	return nil
}
