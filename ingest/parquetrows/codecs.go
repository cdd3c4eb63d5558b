package parquetrows

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/ingestd/ingestd/internal/fault"
)

var (
	zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) { return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true)) })
	errPageSize = errors.New("a page is not of the size that its header gives")
)

// decompress returns a page of exactly size bytes, and allocates no more.
func decompress(codec format.CompressionCodec, data []byte, size int) ([]byte, error) {
	switch {
	case codec == format.Uncompressed || size == 0 && len(data) == 0:
		return data, nil
	case size < 0:
		return nil, errPageSize
	}
	page := make([]byte, size)
	n, err := decompressInto(page, codec, data)
	if err != nil {
		return nil, fmt.Errorf("a page cannot be decompressed: %w", err)
	}
	if n != size {
		return nil, errPageSize
	}
	return page, nil
}

func decompressInto(page []byte, codec format.CompressionCodec, data []byte) (int, error) {
	switch codec {
	case format.Snappy:
		if n, err := snappy.DecodedLen(data); err != nil || n != len(page) {
			return n, err
		}
		decoded, err := snappy.Decode(page, data)
		return len(decoded), err
	case format.Zstd:
		d, err := zstdDecoder()
		if err != nil {
			return 0, err
		}
		decoded, err := d.DecodeAll(data, page[:0])
		return copy(page, decoded), err
	case format.Gzip:
		r, err := gzip.NewReader(bytes.NewReader(data))
		if err != nil {
			return 0, err
		}
		return readWhole(page, r)
	case format.Brotli:
		return readWhole(page, brotli.NewReader(bytes.NewReader(data)))
	case format.Lz4:
		if readHadoopBlocks(page, data) {
			return len(page), nil
		}
		return lz4.UncompressBlock(data, page)
	case format.Lz4Raw:
		return lz4.UncompressBlock(data, page)
	default:
		return 0, fault.Unsupported.Errorf("the Parquet compression %s is not supported", codec)
	}
}

// readWhole goes on to the end of r, where its checksum is.
func readWhole(page []byte, r io.Reader) (int, error) {
	n, err := io.ReadFull(r, page)
	if err != nil {
		return n, err
	}
	more, err := io.Copy(io.Discard, io.LimitReader(r, 1))
	return n + int(more), err
}

// readHadoopBlocks reports whether data is LZ4 blocks that fill page, each after its two sizes.
func readHadoopBlocks(page, data []byte) bool {
	in := input{rest: data}
	size := func() uint64 { return uint64(bits.ReverseBytes32(uint32(in.little(4)))) }
	for len(in.rest) > 0 {
		want := size()
		n, err := lz4.UncompressBlock(in.take(size()), page)
		if err != nil || in.failed || uint64(n) != want {
			return false
		}
		page = page[n:]
	}
	return len(page) == 0
}
