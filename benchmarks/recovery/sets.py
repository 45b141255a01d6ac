"""Sets of known formulas. Feynman's have the names and ranges of Udrescu and Tegmark (2020).

That database has 100. Ten are in STANDARD, and two need arcsin, which no contender is given. The
other 88 were sorted by the SHA-256 of their names. The first 30 are HELD_OUT. DEVELOPMENT has the
next 30, passing over any that is a held-out formula but for its letters and a constant factor.
"""

from .truths import Truth


def _truths(lines: str) -> tuple[Truth, ...]:
    return tuple(map(Truth.parse, lines.strip().splitlines()))


# Choosing any setting on these would spoil them.
HELD_OUT = _truths("""
I.39.1; 3/2*p*V; p,V=1:5
II.11.17; n*(1 + p*E*cos(theta)/(k*T)); n,k,T,theta,p,E=1:3
I.29.4; omega/c; omega,c=1:10
II.8.31; eps*E^2/2; eps,E=1:5
II.15.5; -p*E*cos(theta); p,E,theta=1:5
II.13.23; rho/sqrt(1 - v^2/c^2); rho=1:5 v=1:2 c=3:10
III.17.37; beta*(1 + alpha*cos(theta)); beta,alpha,theta=1:5
I.12.2; q1*q2/(4*pi*eps*r^2); q1,q2,eps,r=1:5
I.34.1; omega/(1 - v/c); c=3:10 v=1:2 omega=1:5
I.14.3; m*g*z; m,g,z=1:5
I.14.4; k*x^2/2; k,x=1:5
III.10.19; mu*sqrt(Bx^2 + By^2 + Bz^2); mu,Bx,By,Bz=1:5
II.11.28; 1 + n*alpha/(1 - n*alpha/3); n,alpha=0:1
I.9.18; G*m*n/((x2 - x)^2 + (y2 - y)^2 + (z2 - z)^2); m,n,G=1:2 x,y,z=3:4 x2,y2,z2=1:2
II.24.17; sqrt(omega^2/c^2 - pi^2/d^2); omega=4:6 c=1:2 d=2:4
II.37.1; mu*(1 + chi)*B; mu,B,chi=1:5
II.34.2; q*v*r/2; q,v,r=1:5
I.15.3t; (t - u*x/c^2)/sqrt(1 - u^2/c^2); x=1:5 c=3:10 u=1:2 t=1:5
III.13.18; 2*E*d^2*k/(h/(2*pi)); E,d,k,h=1:5
I.43.43; k*v/((gamma - 1)*A); gamma=2:5 k,A,v=1:5
I.43.16; mu*q*V/d; mu,q,V,d=1:5
I.13.12; G*m1*m2*(1/r2 - 1/r1); m1,m2,r1,r2,G=1:5
III.15.27; 2*pi*alpha/(n*d); alpha,n,d=1:5
II.27.16; eps*c*E^2; eps,c,E=1:5
I.34.14; (1 + v/c)/sqrt(1 - v^2/c^2)*omega; c=3:10 v=1:2 omega=1:5
III.19.51; -m*q^4/(2*(4*pi*eps)^2*(h/(2*pi))^2*n^2); m,q,h,n,eps=1:5
II.11.3; q*E/(m*(omega0^2 - omega^2)); q,E,m=1:3 omega0=3:5 omega=1:2
I.12.4; q/(4*pi*eps*r^2); q,eps,r=1:5
II.34.2a; q*v/(2*pi*r); q,v,r=1:5
II.38.3; Y*A*x/d; Y,A,d,x=1:5
""")

DEVELOPMENT = _truths("""
I.44.4; n*k*T*log(V2/V1); n,k,T,V1,V2=1:5
III.8.54; sin(E*t/(h/(2*pi)))^2; E,t=1:2 h=1:4
II.3.24; P/(4*pi*r^2); P,r=1:5
III.4.32; 1/(exp(h/(2*pi)*omega/(k*T)) - 1); h,omega,k,T=1:5
II.13.17; 2*I/(4*pi*eps*c^2*r); eps,c,I,r=1:5
II.10.9; sigma/(eps*(1 + chi)); sigma,eps,chi=1:5
I.6.2; exp(-(theta/sigma)^2/2)/(sqrt(2*pi)*sigma); sigma,theta=1:3
II.6.15a; p/(4*pi*eps)*3*z/r^5*sqrt(x^2 + y^2); eps,p,r,x,y,z=1:3
II.6.11; p*cos(theta)/(4*pi*eps*r^2); eps,p,theta,r=1:3
I.29.16; sqrt(a^2 + b^2 - 2*a*b*cos(theta1 - theta2)); a,b,theta1,theta2=1:5
II.35.21; n*mu*tanh(mu*B/(k*T)); n,mu,B,k,T=1:5
II.6.15b; p/(4*pi*eps)*3*cos(theta)*sin(theta)/r^3; eps,p,theta,r=1:3
I.41.16; h/(2*pi)*omega^3/(pi^2*c^2*(exp(h/(2*pi)*omega/(k*T)) - 1)); omega,T,h,k,c=1:5
I.18.14; m*r*v*sin(theta); m,r,v,theta=1:5
I.30.3; I*sin(n*theta/2)^2/sin(theta/2)^2; I,theta,n=1:5
I.38.12; 4*pi*eps*(h/(2*pi))^2/(m*q^2); m,q,h,eps=1:5
I.15.1; m*v/sqrt(1 - v^2/c^2); m=1:5 v=1:2 c=3:10
III.4.33; h/(2*pi)*omega/(exp(h/(2*pi)*omega/(k*T)) - 1); h,omega,k,T=1:5
I.50.26; x*(cos(omega*t) + alpha*cos(omega*t)^2); x,omega,t,alpha=1:3
II.34.29b; g*mu*B*J/(h/(2*pi)); g,h,J,mu,B=1:5
II.8.7; 3/5*q^2/(4*pi*eps*d); q,eps,d=1:5
II.2.42; kappa*(T2 - T1)*A/d; kappa,T1,T2,A,d=1:5
I.18.12; r*F*sin(theta); r,F=1:5 theta=0:5
II.21.32; q/(4*pi*eps*r*(1 - v/c)); q,eps,r=1:5 v=1:2 c=3:10
I.48.2; m*c^2/sqrt(1 - v^2/c^2); m=1:5 v=1:2 c=3:10
III.9.52; p*E*t/(h/(2*pi))*sin((w - w0)*t/2)^2/((w - w0)*t/2)^2; p,E,t,h=1:3 w,w0=1:5
II.11.27; n*alpha/(1 - n*alpha/3)*eps*E; n,alpha=0:1 eps,E=1:2
III.14.14; I*(exp(q*V/(k*T)) - 1); I=1:5 q,V,k,T=1:2
III.15.14; (h/(2*pi))^2/(2*E*d^2); h,E,d=1:5
I.40.1; n*exp(-m*g*x/(k*T)); n,m,x,T,g,k=1:5
""")

# Chosen by hand, and settings have been tried on them.
STANDARD = _truths("""
Nguyen-3; x^5 + x^4 + x^3 + x^2 + x; x=-1:1
Nguyen-4; x^6 + x^5 + x^4 + x^3 + x^2 + x; x=-1:1
Nguyen-5; sin(x^2)*cos(x) - 1; x=-1:1
Nguyen-6; sin(x) + sin(x + x^2); x=-1:1
Nguyen-7; log(x + 1) + log(x^2 + 1); x=0:2
Nguyen-8; sqrt(x); x=0:4
Nguyen-9; sin(x) + sin(y^2); x,y=0:1
Nguyen-10; 2*sin(x)*cos(y); x,y=0:1
Nguyen-11; x^y; x,y=0:1
Nguyen-12; x^4 - x^3 + y^2/2 - y; x,y=0:1
I.6.2a; exp(-theta^2/2)/sqrt(2*pi); theta=1:3
I.8.14; sqrt((b - a)^2 + (d - c)^2); a,b,c,d=1:5
I.12.11; q*(E + B*v*sin(theta)); q,E,B,v,theta=1:5
I.13.4; m*(v^2 + u^2 + w^2)/2; m,v,u,w=1:5
I.16.6; (u + v)/(1 + u*v/c^2); c,v,u=1:5
I.18.4; (m*r + n*s)/(m + n); m,n,r,s=1:5
I.24.6; m*(v^2 + w^2)*x^2/4; m,v,w,x=1:3
I.27.6; 1/(1/a + n/b); a,b,n=1:5
I.47.23; sqrt(gamma*p/rho); gamma,p,rho=1:5
III.15.12; 2*U*(1 - cos(k*d)); U,k,d=1:5
""")

SETS = {"development": DEVELOPMENT, "held-out": HELD_OUT, "standard": STANDARD}
