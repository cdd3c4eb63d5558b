package otlp

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/otlptranslator"

	"github.com/ingestd/ingestd/ingest/prom"
	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/ingest/wire"
	"github.com/ingestd/ingestd/internal/fault"
)

var (
	metricsType         = wire.NewType("the request", names{1: "resource_metrics"})
	resourceMetricsType = wire.NewType("a resource's metrics", names{1: "resource", 2: "scope_metrics"})
	scopeMetricsType    = wire.NewType("a scope's metrics", names{1: "scope", 2: "metrics"})
	metricType          = wire.NewType("a metric", names{
		1: "name", 2: "description", 3: "unit", 5: "gauge", 7: "sum", 9: "histogram", 10: "exponential_histogram", 11: "summary",
	})
	dataType = wire.NewType("a metric's data", names{1: "data_points", 2: "aggregation_temporality", 3: "is_monotonic"})

	metricNamer = otlptranslator.NewMetricNamer("", otlptranslator.UnderscoreEscapingWithSuffixes)
	// These are Prometheus's defaults.
	labelNamer = otlptranslator.LabelNamer{UnderscoreLabelSanitization: true, PreserveMultipleUnderscores: true} //nolint:staticcheck // Prometheus still sets the first
)

// The fields of a metric that hold its data.
const (
	gaugeField       = 5
	sumField         = 7
	histogramField   = 9
	exponentialField = 10
	summaryField     = 11
)

// kind is how the data in one of those fields is read and stored.
type kind struct {
	named    otlptranslator.MetricType
	family   string // its type in Prometheus
	temporal bool
	layout   *pointType
	store    func(*metricReader)
}

var kinds = map[uint32]kind{
	gaugeField:       {otlptranslator.MetricTypeGauge, "gauge", false, numberPoint, (*metricReader).storeNumber},
	sumField:         {otlptranslator.MetricTypeNonMonotonicCounter, "gauge", true, numberPoint, (*metricReader).storeNumber},
	histogramField:   {otlptranslator.MetricTypeHistogram, "histogram", true, histogramPoint, (*metricReader).storeHistogram},
	exponentialField: {otlptranslator.MetricTypeExponentialHistogram, "histogram", true, exponentialPoint, (*metricReader).storeExponential},
	summaryField:     {otlptranslator.MetricTypeSummary, "summary", false, summaryPoint, (*metricReader).storeSummary},
}

var temporalities = []string{"UNSPECIFIED", "DELTA", "CUMULATIVE"}

const delta, cumulative = 1, 2

func temporalityNumber(name string) int {
	return slices.Index(temporalities, strings.TrimPrefix(name, "AGGREGATION_TEMPORALITY_"))
}

type metric struct {
	kind
	name, help, unit []byte
	temporality      int64
	points           []wire.Message
}

type metricReader struct {
	batch      *prom.Batch
	rejected   int
	labelNames map[string][]byte

	// Of the current resource.
	identity []schema.Label // job and instance
	moments  map[int64]bool // at which it has points, in milliseconds

	name           string // of the current family
	point          point
	own, labels    []schema.Label
	seriesName     []byte
	bound, payload []byte
}

// ReadMetrics reads an ExportMetricsServiceRequest, and counts the data points that it rejects.
func ReadMetrics(b *prom.Batch, request wire.Message) (rejected int, err error) {
	defer fault.Catch(&err)
	r := metricReader{batch: b, labelNames: map[string][]byte{}}
	for f := request.Fields(metricsType); f.Next(); {
		if f.Number == 1 {
			r.resource(f.Message())
		}
	}
	return r.rejected, nil
}

func (r *metricReader) resource(m wire.Message) {
	resource, scopes := splitGroup(m, resourceMetricsType)
	var info []schema.Label
	r.moments = map[int64]bool{}
	cause := wire.Try(func() { info = r.identify(resource) })
	for _, scope := range scopes {
		_, metrics := splitGroup(scope, scopeMetricsType)
		for _, each := range metrics {
			r.metric(each, cause)
		}
	}
	if len(info) > 0 && len(r.identity) > 0 {
		r.storeTargetInfo(info)
	}
}

// identify finds a resource's job and instance, and returns its other attributes as labels.
func (r *metricReader) identify(resource wire.Message) []schema.Label {
	var others []schema.Label
	var namespace, job, instance []byte
	for f := resource.Fields(resourceType); f.Next(); {
		if f.Number != 1 {
			continue
		}
		switch l := attributeOf(f.Message()); string(l.Name) {
		case "service.namespace":
			namespace = l.Value
		case "service.name":
			job = l.Value
		case "service.instance.id":
			instance = l.Value
		default:
			others = append(others, l)
		}
	}
	if len(job) > 0 && len(namespace) > 0 {
		job = slices.Concat(namespace, []byte("/"), job)
	}
	r.identity = slices.DeleteFunc([]schema.Label{{Name: []byte("job"), Value: job}, {Name: []byte("instance"), Value: instance}},
		func(l schema.Label) bool { return len(l.Value) == 0 })
	return r.translate(others)
}

func attributeOf(pair wire.Message) schema.Label {
	key, value := pairOf(pair)
	return schema.Label{Name: key, Value: textOf(value)}
}

// translate turns attributes into labels, in place. The values of those that come to one name are joined.
func (r *metricReader) translate(attributes []schema.Label) []schema.Label {
	byName := func(a, b schema.Label) int { return bytes.Compare(a.Name, b.Name) }
	slices.SortStableFunc(attributes, byName)
	for i := range attributes {
		attributes[i].Name = r.labelName(attributes[i].Name)
	}
	slices.SortStableFunc(attributes, byName)
	labels := attributes[:0]
	for i := 0; i < len(attributes); {
		l := attributes[i]
		l.Value = slices.Clip(l.Value) // so that joining copies it out of the body
		for i++; i < len(attributes) && byName(l, attributes[i]) == 0; i++ {
			l.Value = append(append(l.Value, ';'), attributes[i].Value...)
		}
		labels = append(labels, l)
	}
	return labels
}

func (r *metricReader) labelName(key []byte) []byte {
	name, ok := r.labelNames[string(key)]
	if !ok {
		built, err := labelNamer.Build(string(key))
		if err != nil {
			panic(fault.BadRow.Errorf("the attribute %.80q cannot be the name of a label", key))
		}
		name = []byte(built)
		r.labelNames[string(key)] = name
	}
	return name
}

// storeTargetInfo keeps the attributes that do not identify a resource, so that a join finds them beside each of its points.
func (r *metricReader) storeTargetInfo(info []schema.Label) {
	const interval = int64(time.Minute / time.Millisecond)
	moments := slices.Sorted(maps.Keys(r.moments))
	r.name, r.own = otlptranslator.TargetInfoMetricName, info
	for i, stored := 0, int64(0); i < len(moments); i++ {
		if i == 0 {
			r.begin("", "", 0)
			r.batch.Describe(r.name, "gauge", []byte("Target metadata"), nil)
		} else if moments[i] < stored+interval && i < len(moments)-1 {
			continue
		}
		stored = moments[i]
		r.batch.PutSample(stored, 1)
	}
}

func (m *metric) read(message wire.Message) {
	for f := message.Fields(metricType); f.Next(); {
		switch f.Number {
		case 1:
			m.name = f.Text()
		case 2:
			m.help = f.Text()
		case 3:
			m.unit = f.Text()
		case gaugeField, sumField, histogramField, exponentialField, summaryField:
			m.readData(f.Number, f.Message())
		}
	}
	if m.store == nil {
		panic(fault.Unsupported.Errorf("it is not a gauge, a sum, a histogram, an exponential histogram or a summary"))
	}
}

func (m *metric) readData(field uint32, data wire.Message) {
	m.kind, m.points = kinds[field], nil
	for f := data.Fields(dataType); f.Next(); {
		switch {
		case f.Number == 1:
			m.points = append(m.points, f.Message())
		case f.Number == 2:
			m.temporality = f.Enum(temporalityNumber)
		case f.Number == 3 && field == sumField && f.Bool():
			m.named, m.family = otlptranslator.MetricTypeMonotonicCounter, "counter"
		}
	}
}

// familyName returns the name in Prometheus, or why the metric cannot be stored.
func (m *metric) familyName() (string, *fault.Error) {
	switch {
	case m.temporal && m.temporality == delta:
		return "", fault.Unsupported.Errorf("delta temporality is not supported; export cumulative values")
	case m.temporal && m.temporality != cumulative:
		return "", fault.BadRow.Errorf("it has no aggregation temporality")
	}
	name, err := metricNamer.Build(otlptranslator.Metric{Name: string(m.name), Unit: string(m.unit), Type: m.named})
	if err != nil || len(m.name) == 0 {
		return "", fault.BadRow.Errorf("its name has no spelling in Prometheus")
	}
	return name, nil
}

// metric stores a metric's points, unless its resource has a fault.
func (r *metricReader) metric(message wire.Message, resourceCause *fault.Error) {
	var m metric
	if cause := wire.Try(func() { m.read(message) }); cause != nil {
		r.reject(&m, message, max(len(m.points), 1), cause)
		return
	}
	if len(m.points) == 0 {
		return
	}
	var cause *fault.Error
	if r.name, cause = m.familyName(); cause != nil || resourceCause != nil {
		r.reject(&m, message, len(m.points), cmp.Or(cause, resourceCause))
		return
	}
	before := r.rejected
	for _, original := range m.points {
		if cause := wire.Try(func() { r.storePoint(&m, original) }); cause != nil {
			r.reject(&m, original, 1, cause)
		}
	}
	if r.rejected-before < len(m.points) {
		unit := (&otlptranslator.UnitNamer{}).Build(string(m.unit))
		r.batch.Describe(r.name, m.family, m.help, []byte(unit))
	}
}

func (r *metricReader) storePoint(m *metric, original wire.Message) {
	r.point.read(original, m.layout)
	r.own = r.translate(r.point.attributes)
	m.store(r)
	r.moments[r.point.millis] = true
}

func (r *metricReader) reject(m *metric, original wire.Message, points int, cause *fault.Error) {
	r.rejected += points
	r.payload = records.AppendPayload(r.payload[:0], original.Bytes, !original.JSON)
	r.batch.Reject(r.payload, cause.Code.Errorf("metric %.200q: %s", m.name, cause.Message))
}
