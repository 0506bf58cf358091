/** The choice of a scheme, with a few words on what each is. */

import type { VNode } from "preact";
import type { Setter } from "../connection.ts";
import { Choose, type Props } from "../parts.tsx";

const MEANINGS: Readonly<Record<string, string>> = {
  auto: "picks the best of nine schemes that is quick to work out; zyqt, ztsl and olr are the paper's. Here it has picked this:",
  zyqt: "is the paper's first. It draws each file's column on its own, and favours the cheap draws.",
  ztsl: "is the paper's second. It has few queries, and cannot always trade its way to a plain download.",
  olr: "is the paper's own. It does about as well as zyqt, with far fewer queries.",
  mix: "tosses a coin between perfect privacy and asking openly.",
  pattern: "searches the most ways to share the work among the servers, and finds the best rates.",
  crowds: "tells a server which crowd of files yours is in, and hides it among those.",
  star: "multiplies the files by random numbers, and so withstands servers that collude or lie.",
  thin: "mixes in fewer of the other files, but never lets a query rule a file out.",
  diagonal: "limits how many other files are mixed in, and works for any number of files.",
};

interface SchemeProps extends Props {
  readonly set?: Setter;
  readonly only?: readonly string[];
  readonly after?: () => void;
}

export function ChooseScheme({ state, only, ...rest }: SchemeProps): VNode {
  const { plan, settings, choices } = state;
  const scheme = choices.scheme.filter(({ value }) => only?.includes(value) ?? true);
  return (
    <Choose
      state={{ ...state, choices: { ...choices, scheme } }}
      setting="scheme"
      label="Scheme: the rule for drawing queries"
      {...rest}
    >
      <p class="note meaning">
        {[...new Set([settings.scheme, plan?.scheme ?? settings.scheme])].map((name) => (
          <span key={name}>
            <b>{name}</b> {MEANINGS[name]}{" "}
          </span>
        ))}
      </p>
    </Choose>
  );
}
