package prom

import (
	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/fault"
)

// ReadV2 reads an io.prometheus.write.v2.Request.
func (b *Batch) ReadV2(message []byte) (err error) {
	defer fault.Catch(&err)
	b.symbols = b.symbols[:0]
	for f := fieldsOf("the request", message); f.next(); {
		switch f.FieldNum {
		case 1, 3:
			return errOtherVersion("1.0", "application/x-protobuf")
		case 4:
			b.spend(rowBytes)
			b.symbols = append(b.symbols, f.bytes())
		}
	}
	if len(b.symbols) > 0 && len(b.symbols[0]) > 0 {
		return corrupt("the first symbol is not empty")
	}
	for f := fieldsOf("the request", message); f.next(); {
		if f.FieldNum == 5 {
			b.seriesV2(f.bytes())
		}
	}
	return nil
}

func (b *Batch) seriesV2(message []byte) {
	key, name, cause := b.resolve(b.key[:0], message)
	if b.key = key; cause == nil {
		b.beginSeries(key)
	} else {
		b.series = series{key: key, problem: cause}
	}
	for f := fieldsOf("a series", message); f.next(); {
		switch f.FieldNum {
		case 2:
			b.addSample(sampleOf(f.bytes()))
		case 3:
			b.addHistogram(f.bytes())
		case 4:
			b.exemplarV2(f.bytes())
		case 5:
			b.describeV2(name, f.bytes())
		}
	}
	b.endSeries()
}

// resolve appends the key of the labels that a series or an exemplar refers
// to, or as much of it as precedes a problem.
func (b *Batch) resolve(key, message []byte) (_, name []byte, _ *fault.Error) {
	b.refs = b.refs[:0]
	for f := fieldsOf("a series or exemplar", message); f.next(); {
		if f.FieldNum == 1 {
			b.refs = f.uint32s(b.refs)
		}
	}
	refs, symbols := b.refs, b.symbols
	for ; len(refs) > 1; refs = refs[2:] {
		if last := max(refs[0], refs[1]); int64(last) >= int64(len(symbols)) {
			return key, nil, b.errNoSymbol(last)
		}
		label, value := symbols[refs[0]], symbols[refs[1]]
		if len(key)+len(label)+len(value) > maxKeyBytes {
			return key, nil, errLongLabels
		}
		if key = appendLabel(key, label, value); string(label) == nameLabel {
			name = value
		}
	}
	if len(refs) > 0 {
		return key, nil, fault.BadRow.Errorf("the number of label references is odd")
	}
	b.spend(len(key))
	return key, name, nil
}

func (b *Batch) errNoSymbol(ref uint32) *fault.Error {
	return fault.BadRow.Errorf("reference %d lies past the request's %d symbols", ref, len(b.symbols))
}

func (b *Batch) exemplarV2(message []byte) {
	millis, x := exemplarOf(message)
	key, _, cause := b.resolve(nil, message)
	if cause == nil {
		b.addExemplar(key, millis, x)
		return
	}
	b.series.points++
	b.reject(schema.ExemplarsTable, cause, "# %s %v %d", appendQuoted(nil, b.labelsOf(key)), x, millis)
}

func (b *Batch) describeV2(name, message []byte) {
	d := description{kind: typeNames[0]}
	var help, unit uint32
	for f := fieldsOf("the metadata", message); f.next(); {
		switch f.FieldNum {
		case 1:
			d.kind = typeName(f.uint())
		case 3:
			help = f.uint32()
		case 4:
			unit = f.uint32()
		}
	}
	switch last := max(help, unit); {
	case b.series.problem != nil:
	case int64(last) >= int64(len(b.symbols)):
		b.reject(schema.MetadataTable, b.errNoSymbol(last), "# type=%s", d.kind)
	default:
		d.name, d.help, d.unit = familyName(name, d.kind), b.symbols[help], b.symbols[unit]
		b.addDescription(d)
	}
}
