package prom

import (
	"encoding/binary"
	"math"

	"github.com/ingestd/ingestd/internal/fault"
)

// ReadV1 reads a prometheus.WriteRequest.
func (b *Batch) ReadV1(message []byte) (err error) {
	defer fault.Catch(&err)
	for f := fieldsOf("the request", b.foreseenV1(message)); f.next(); f.rest = b.foreseenV1(f.rest) {
		switch f.FieldNum {
		case 1:
			b.seriesV1(f.bytes())
		case 3:
			b.addDescription(descriptionV1(f.bytes()))
		case 4, 5:
			return errOtherVersion("2.0", "application/x-protobuf;proto=io.prometheus.write.v2.Request")
		}
	}
	return nil
}

// errOtherVersion keeps such a body from passing as an empty request.
func errOtherVersion(version, contentType string) error {
	return fault.BadRequest.Errorf("the protobuf message has the fields of remote write %s", version).
		WithHint("send it with Content-Type: %s", contentType)
}

// foreseenV1 reads the leading series of a request that come in the same order as
// last time, each with one sample, and returns the rest. Nearly all do.
func (b *Batch) foreseenV1(message []byte) []byte {
	for len(message) > 0 && message[0] == 1<<3|2 {
		size, n := binary.Uvarint(message[1:])
		if n <= 0 || size > uint64(len(message)-1-n) {
			break
		}
		body := message[1+n:][:size]
		labels := b.known.Foresee(body)
		if labels == 0 || !isOneSample(body[labels:]) {
			break
		}
		b.series = series{key: body[:labels], stored: *b.known.Take()}
		b.addSample(sampleOf(body[labels+2:]))
		message = message[1+n+len(body):]
	}
	return message
}

func isOneSample(fields []byte) bool {
	return len(fields) > 1 && fields[0] == 2<<3|2 && fields[1] < 0x80 && int(fields[1]) == len(fields)-2
}

func (b *Batch) seriesV1(message []byte) {
	key, rest := cutLabels(message)
	if isOneSample(rest) {
		b.beginSeries(key)
		b.addSample(sampleOf(rest[2:]))
		return
	}
	b.beginSeries(b.gatherLabels(key, rest))
	for f := fieldsOf("a series", rest); f.next(); {
		switch f.FieldNum {
		case 2:
			b.addSample(sampleOf(f.bytes()))
		case 3:
			exemplar := f.bytes()
			millis, x := exemplarOf(exemplar)
			b.addExemplar(exemplar, millis, x)
		case 4:
			b.addHistogram(f.bytes())
		}
	}
	b.endSeries()
}

// cutLabels splits off the short labels that open a series. Those are nearly always all.
func cutLabels(message []byte) (key, rest []byte) {
	end := 0
	for end+1 < len(message) && message[end] == 1<<3|2 && message[end+1] < 0x80 && end+2+int(message[end+1]) <= len(message) {
		end += 2 + int(message[end+1])
	}
	return message[:end], message[end:]
}

// gatherLabels returns key with the label fields of rest.
func (b *Batch) gatherLabels(key, rest []byte) []byte {
	gathered := false
	for f := fieldsOf("a series", rest); f.next(); {
		if f.FieldNum != 1 {
			continue
		}
		if !gathered {
			key, gathered = append(b.key[:0], key...), true
		}
		key = append(key, f.raw()...)
		b.key = key
	}
	return key
}

// sampleOf reads the message of either version.
func sampleOf(message []byte) (millis int64, x float64) {
	// The usual form is a value, unless that is 0, and then a time of six bytes, as from 1971 to 2109.
	const valueBytes, timeBytes = 9, 7
	rest := message
	if len(rest) == valueBytes+timeBytes && rest[0] == 1<<3|1 {
		x, rest = math.Float64frombits(binary.LittleEndian.Uint64(rest[1:])), rest[valueBytes:]
	}
	if len(rest) == timeBytes && rest[0] == 2<<3 {
		w := uint64(binary.LittleEndian.Uint32(rest[1:])) | uint64(binary.LittleEndian.Uint16(rest[5:]))<<32
		if w&0x808080808080 == 0x008080808080 {
			w = w&0x007f007f007f | w&0x7f007f007f00>>1
			return int64(w&0x3fff | w>>16&0x3fff<<14 | w>>32<<28), x
		}
	}
	return pointOf(fieldsOf("a sample", message), 1)
}

// exemplarOf likewise leaves out the labels.
func exemplarOf(message []byte) (millis int64, x float64) {
	return pointOf(fieldsOf("an exemplar", message), 2)
}

func pointOf(f fields, valueField uint32) (millis int64, x float64) {
	for f.next() {
		switch f.FieldNum {
		case valueField:
			x = f.float()
		case valueField + 1:
			millis = int64(f.uint())
		}
	}
	return millis, x
}

func descriptionV1(message []byte) description {
	d := description{kind: typeNames[0]}
	for f := fieldsOf("the metadata", message); f.next(); {
		switch f.FieldNum {
		case 1:
			d.kind = typeName(f.uint())
		case 2:
			d.name = f.bytes()
		case 4:
			d.help = f.bytes()
		case 5:
			d.unit = f.bytes()
		}
	}
	return d
}
