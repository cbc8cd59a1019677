"""The Greek letters and mathematical signs that LaTeX can print without any package."""


def pairs(text: str) -> dict[str, str]:
    """Read words such as `αalpha`, each a character and then its command."""
    return {word[0]: word[1:] for word in text.split()}


GREEK = pairs(
    "αalpha βbeta γgamma δdelta ϵepsilon εvarepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa "
    "λlambda μmu νnu ξxi πpi ϖvarpi ρrho ϱvarrho σsigma ςvarsigma τtau υupsilon ϕphi φvarphi χchi "
    "ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
"""The Greek letters that LaTeX has a command for, and its name."""
SIGNS = pairs(
    "≤le ⩽le ≥ge ⩾ge ≪ll ≫gg ≈approx ∼sim ≃simeq ≅cong ≡equiv ∝propto ±pm ∓mp ×times ÷div ·cdot "
    "⋅cdot ∙cdot •bullet ∘circ ∗ast ⋆star ⊗otimes ⊕oplus ∇nabla ∂partial ∆Delta ∞infty √surd ∫int "
    "∮oint ∑sum ∏prod ∈in ∋ni ⊂subset ⊃supset ⊆subseteq ⊇supseteq ∪cup ∩cap ∖setminus ∅emptyset "
    "⌀oslash ∀forall ∃exists ¬neg ∧wedge ∨vee ⊥perp ⟂perp ⊤top ∥parallel ∣mid ‖| ∠angle →to ←gets "
    "↔leftrightarrow ↑uparrow ↓downarrow ⇒Rightarrow ⇐Leftarrow ⇔Leftrightarrow ↦mapsto ⟨langle "
    "⟩rangle ⌊lfloor ⌋rfloor ⌈lceil ⌉rceil ⋯cdots ℓell ℏhbar ℜRe ℑIm ℵaleph †dagger ‡ddagger"
)
"""The other signs, each with the name of its command."""
