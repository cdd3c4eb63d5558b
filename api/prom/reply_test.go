package prom

import (
	"math"
	"math/rand/v2"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	prom "github.com/prometheus/prometheus/promql"
)

func TestPointsAreSpelledInTheShortestWay(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, count := range []int{3, maxSteps + 5, 1, 200, 200} {
		var points []prom.FPoint
		var want []string
		for i := range int64(count) {
			v := float64(random.Int64N(1<<random.IntN(53))) / math.Pow10(random.IntN(6)) * float64(1-2*random.IntN(2))
			if random.IntN(4) == 0 && v != 0 {
				v = math.Nextafter(v, 0)
			}
			second := 2*i - 100 + random.Int64N(2) // often that of an earlier reply
			points = append(points, prom.FPoint{T: 1000 * second, F: v})
			want = append(want, "["+strconv.FormatInt(second, 10)+`,"`+strconv.FormatFloat(v, 'f', -1, 64)+`"]`)
		}
		recorder := httptest.NewRecorder()
		out := newReply(recorder)
		out.points(points)
		out.finish()
		if got, want := recorder.Body.String(), `{"status":"success","data":[`+strings.Join(want, ",")+"]}"; got != want {
			t.Errorf("%d points:\n got %.2000s\nwant %.2000s", count, got, want)
		}
	}
}
