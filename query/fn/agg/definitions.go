package agg

var definitions = map[string]definition{
	"count": {maxArgs: 1, resolve: resolveCount, counts: true},
	"sum":   {minArgs: 1, maxArgs: 1, resolve: resolveSum(false)},
	"avg":   {minArgs: 1, maxArgs: 1, resolve: resolveSum(true)},
	"min":   {minArgs: 1, maxArgs: 1, resolve: resolveExtreme(least), ignoresRepeats: true},
	"max":   {minArgs: 1, maxArgs: 1, resolve: resolveExtreme(greatest), ignoresRepeats: true},
	"first": {minArgs: 2, maxArgs: 2, resolve: resolvePick(least), ignoresRepeats: true},
	"last":  {minArgs: 2, maxArgs: 2, resolve: resolvePick(greatest), ignoresRepeats: true},

	"bool_and": {minArgs: 1, maxArgs: 1, resolve: resolveBool(least), ignoresRepeats: true},
	"every":    {minArgs: 1, maxArgs: 1, resolve: resolveBool(least), ignoresRepeats: true},
	"bool_or":  {minArgs: 1, maxArgs: 1, resolve: resolveBool(greatest), ignoresRepeats: true},

	"var_pop":     {minArgs: 1, maxArgs: 1, resolve: resolveMoments(populationVariance)},
	"var_samp":    {minArgs: 1, maxArgs: 1, resolve: resolveMoments(sampleVariance)},
	"variance":    {minArgs: 1, maxArgs: 1, resolve: resolveMoments(sampleVariance)},
	"stddev_pop":  {minArgs: 1, maxArgs: 1, resolve: resolveMoments(rootOf(populationVariance))},
	"stddev_samp": {minArgs: 1, maxArgs: 1, resolve: resolveMoments(rootOf(sampleVariance))},
	"stddev":      {minArgs: 1, maxArgs: 1, resolve: resolveMoments(rootOf(sampleVariance))},

	"covar_pop":      {minArgs: 2, maxArgs: 2, resolve: resolveComoments(populationCovariance)},
	"covar_samp":     {minArgs: 2, maxArgs: 2, resolve: resolveComoments(sampleCovariance)},
	"corr":           {minArgs: 2, maxArgs: 2, resolve: resolveComoments(correlation)},
	"regr_slope":     {minArgs: 2, maxArgs: 2, resolve: resolveComoments(slope)},
	"regr_intercept": {minArgs: 2, maxArgs: 2, resolve: resolveComoments(intercept)},

	"string_agg": {minArgs: 2, maxArgs: 2, resolve: resolveStringAgg},
	"array_agg":  {minArgs: 1, maxArgs: 1, resolve: resolveArrayAgg},

	"percentile_cont": {minArgs: 2, maxArgs: 2, resolve: resolvePercentileCont, withinGroup: true},
	"percentile_disc": {minArgs: 2, maxArgs: 2, resolve: resolvePercentileDisc, withinGroup: true},
	"mode":            {minArgs: 1, maxArgs: 1, resolve: resolveMode, withinGroup: true},

	"approx_percentile":     {minArgs: 2, maxArgs: 2, resolve: resolveApproxPercentile},
	"approx_count_distinct": {minArgs: 1, maxArgs: 1, resolve: resolveApproxCountDistinct, ignoresRepeats: true, counts: true},
}
