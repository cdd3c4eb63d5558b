import { useState } from "preact/hooks";
import { Failure } from "../daemon/failure";
import { execute } from "../daemon/sql";
import { identifier } from "../sql/names";
import type { ViewPlan } from "../sql/view";
import { reloadAll } from "../state/load";
import { link } from "../state/route";
import { Notice, Problem } from "../ui/Notice";

/** Creates a view at one click, and gives the notice that reports it and can take it back. */
export function useViewMaker(onChange?: () => void) {
  const [state, setState] = useState<{ busy?: boolean; made?: string; failure?: Failure }>({});

  const perform = async (statement: string, made?: string) => {
    setState({ busy: true });
    try {
      await execute(statement);
      setState({ made });
      reloadAll();
      onChange?.();
    } catch (error) {
      setState({ failure: Failure.from(error) });
    }
  };

  const { busy, made, failure } = state;
  const notice = made ? (
    <Notice tone="good" actions={<button onClick={() => perform(`DROP MATERIALIZED VIEW ${identifier(made)}`)}>Undo</button>}>
      Created the view <a href={link("tables", { name: made })}>{made}</a>. It is always exact, and queries that it can answer use
      it without naming it.
    </Notice>
  ) : (
    <Problem failure={failure} />
  );
  return { busy, notice, make: (plan: ViewPlan) => perform(plan.statement, plan.name), dismiss: () => setState({}) };
}
