//! How much work rustc is asked to do, by the size of the program.

/// What to give rustc, for the runtime and for an executable.
pub const RUSTC_FLAGS: &[&str] = &[
    "-Copt-level=3",
    "-Ccodegen-units=1",
    "-Cpanic=abort",
    // Most matches on a few variants, those in drops above all, run faster as comparisons.
    "-Cllvm-args=-min-jump-table-entries=8",
];

/// In statements. Up to here, an executable builds in about a second and a half.
const LARGEST_SMALL: usize = 1150;

/// LLVM would run some sixty passes over each function again after each level of inlining. Here inlining is followed
/// only by what makes a function smaller, and the rest runs once. Nothing unrolls or vectorises a loop.
const FEW_PASSES: &str = "-Cpasses=function(lower-expect,simplifycfg,sroa,early-cse),ipsccp,globalopt,\
    cgscc(devirt<4>(inline,function-attrs,argpromotion,\
        function(sroa,early-cse<memssa>,simplifycfg,instcombine<no-verify-fixpoint>,simplifycfg))),\
    deadargelim,globalopt,globaldce,\
    function(jump-threading,correlated-propagation,simplifycfg,tailcallelim,loop-mssa(loop-rotate,licm),\
        sroa,gvn,memcpyopt,sroa,dse,adce,instcombine<no-verify-fixpoint>,jump-threading,\
        simplifycfg<sink-common-insts;hoist-common-insts>)";

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Scale {
    /// It is optimised as a whole.
    #[default]
    Small,
    /// Its modules are optimised side by side. Those functions that are worth inlining are marked
    /// `#[inline]`, so that each module has its own copy.
    Large,
}

impl Scale {
    pub(super) fn of(statements: usize) -> Scale {
        if statements <= LARGEST_SMALL { Scale::Small } else { Scale::Large }
    }

    /// What follows [`RUSTC_FLAGS`].
    pub fn flags(self) -> &'static [&'static str] {
        match self {
            Scale::Small => &[],
            Scale::Large => &[
                "-Ccodegen-units=4",
                // Optimising across the units again would take a sixth more time.
                "-Clto=off",
                // Most of what LLVM would inline beyond this is the code that drops values.
                "-Cllvm-args=-inline-threshold=125",
                "-Cllvm-args=-inlinehint-threshold=200",
            ],
        }
    }

    /// The flags that choose LLVM's passes, if its own choice takes too long. A later LLVM may not know them.
    pub fn passes(self) -> &'static [&'static str] {
        match self {
            Scale::Small => &[],
            Scale::Large => &["-Cno-prepopulate-passes", FEW_PASSES],
        }
    }
}
